"""Tables and numbers as people and spreadsheets save them: for imports, scenarios and traces."""
