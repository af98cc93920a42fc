"""The design curve that names no model: an average over many candidate models."""
