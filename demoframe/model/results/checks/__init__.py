"""What a fit can't tell, and how well it describes and predicts the women."""
