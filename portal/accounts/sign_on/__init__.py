"""Single sign-on with the company's OpenID Connect provider, through django-allauth."""
