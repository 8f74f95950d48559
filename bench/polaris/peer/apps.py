from django.apps import AppConfig


class PeerConfig(AppConfig):
    name = "peer"

    def ready(self):
        # Polaris's integrations import its models, which exist only by now.
        from polaris.integrations import RailsIntegration, register_integrations

        class InstantRails(RailsIntegration):
            """A bank at which every deposit has already arrived."""

            def poll_pending_deposits(self, pending_deposits, *args, **kwargs):
                return list(pending_deposits)

        register_integrations(rails=InstantRails())
