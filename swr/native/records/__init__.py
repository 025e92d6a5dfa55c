"""The records that the API thread, the front end, the back end and generated code pass to one another."""
