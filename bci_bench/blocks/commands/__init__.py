"""From scores to commands: the rules, their worth on a track, and how one is learnt."""
