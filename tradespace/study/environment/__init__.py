"""What a study fixes besides its inputs: bodies, targets and vehicles."""
