"""The messages between the scheduler and its workers, and the settings that they carry."""
