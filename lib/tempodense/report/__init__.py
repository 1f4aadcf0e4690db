"""A result as one offline HTML page. Python decides what to show, and `assets/` draws it."""
