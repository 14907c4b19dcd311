"""What a study asks of its cells."""
