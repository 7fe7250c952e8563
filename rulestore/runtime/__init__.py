"""What all other packages stand on: errors, progress, guarded files, memory and threads."""
