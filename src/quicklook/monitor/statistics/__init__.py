"""Series and tests that several diagnoses share."""
