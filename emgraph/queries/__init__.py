"""What stands between ``Graph`` and the algorithms: its data, its work folder, and its labels."""
