"""What a cycle tells people: the report, its figures and the page."""
