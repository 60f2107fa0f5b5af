"""What people may do in the console, apart from HTTP and from storage."""
