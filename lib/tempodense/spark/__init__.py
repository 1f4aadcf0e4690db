"""Everything that runs on Spark. Only the DataFrame API is used, so Spark Connect works too."""
