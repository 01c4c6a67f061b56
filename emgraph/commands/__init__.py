"""The commands, as the command line and job files both run them.

A command is a file ``NAME_command.py`` here with a ``COMMAND``.
"""
