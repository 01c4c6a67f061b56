"""Binary files that hold tables or arrays: zip archives, workbooks, and the files of NumPy."""
