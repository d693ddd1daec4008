"""What a user runs. A command has the module of its name, and the other modules are steps that they share."""
