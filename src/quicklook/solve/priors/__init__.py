"""What is known before the data: its form, its assumed size, and its estimated size."""
