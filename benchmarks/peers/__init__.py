"""Programs that do emgraph's jobs with other tools, each in a process of its own."""
