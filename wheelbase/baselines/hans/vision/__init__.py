"""The camera pipeline of section 2.2, for rendered frames and real photos alike."""
