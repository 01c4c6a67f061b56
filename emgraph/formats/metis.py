def looks_like_metis(text):
    return False
