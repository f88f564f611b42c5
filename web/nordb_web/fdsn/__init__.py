"""fdsnws-event 1.2 and fdsnws-station 1.1. They serve public data, whoever is logged in."""
