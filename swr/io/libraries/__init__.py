"""The formats that other libraries read. They do so in a process `apart`, where they may print or crash."""
