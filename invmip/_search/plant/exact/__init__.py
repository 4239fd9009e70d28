"""The tasks that prove things: beams, enumeration and the test for any schedule."""
