"""Plans as people and scripts read them: tables, JSON and a page. Nothing here does any output."""
