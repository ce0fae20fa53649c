"""What shows a result: findings, tables and the report."""
