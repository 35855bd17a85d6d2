"""Brute force and mocks of agency files, which share no code with altlib."""
