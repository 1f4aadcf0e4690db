"""What a job returns."""
