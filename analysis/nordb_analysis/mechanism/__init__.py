"""Focal mechanisms from first motions."""
