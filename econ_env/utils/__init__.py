"""What is not economics: threads, garbage, compiling, lazy imports, text files and display."""
