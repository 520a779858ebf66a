"""What is wrong with the instrument or the data: diagnoses and incidents."""
