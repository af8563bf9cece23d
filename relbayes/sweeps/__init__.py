"""Work that takes many fits, in this process or on an executor. Internal."""
