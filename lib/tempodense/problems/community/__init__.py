"""A community that is dense within a few short intervals."""
