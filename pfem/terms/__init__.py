"""The terms of the energy, each with its operator."""
