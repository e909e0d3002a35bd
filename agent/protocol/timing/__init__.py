"""When an agent sends, behind the interface in `base`. No result's truth depends on it."""
