"""The singular vector of the least singular value, which AAA and Lawson need at each step."""
