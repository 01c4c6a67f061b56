"""The commands, as the command line and job files both run them. Most are made from queries."""
