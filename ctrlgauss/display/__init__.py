"""What the user reads and sees. It takes plain data, and computes nothing about a loop."""
