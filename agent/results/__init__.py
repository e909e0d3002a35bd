"""A result, and the forms in which it leaves an agent: text, reports and traces."""
