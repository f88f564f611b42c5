"""Methods that compute parameters for solutions. They use NorDB through its public interface."""
