"""Production settings with nothing that Polaris can do without. Keys and URLs come from the environment."""

import environ

env = environ.Env()

SECRET_KEY = env("DJANGO_SECRET_KEY")
DEBUG = False
ALLOWED_HOSTS = ["127.0.0.1"]
ROOT_URLCONF = "polaris.urls"
INSTALLED_APPS = ["corsheaders", "rest_framework", "polaris", "peer.apps.PeerConfig"]
# Polaris refuses to start without these two.
MIDDLEWARE = [
    "corsheaders.middleware.CorsMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
]
# By default Django opens a new connection for every request.
DATABASES = {"default": {**env.db("DATABASE_URL"), "CONN_MAX_AGE": None}}
# Polaris checks its own tokens, so the framework's checks would only cost time.
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_PERMISSION_CLASSES": [],
    "UNAUTHENTICATED_USER": None,
}
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"stderr": {"class": "logging.StreamHandler"}},
    "root": {"handlers": ["stderr"], "level": "ERROR"},
}

POLARIS_ACTIVE_SEPS = ["sep-10", "sep-24"]
# Required here, because without it Polaris would fall back to the public testnet.
POLARIS_HORIZON_URI = env("HORIZON_URI")
# Allows plain HTTP.
POLARIS_LOCAL_MODE = True
# A fixed fee saves a Horizon request for each deposit.
POLARIS_MAX_TRANSACTION_FEE_STROOPS = 100
