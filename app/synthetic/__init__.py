"""A simulated network with known answers, for the demo and the tests."""
