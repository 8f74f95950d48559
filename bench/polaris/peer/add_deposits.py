"""`python -m peer.add_deposits COUNT ACCOUNT` stores SEP-24 deposits past their form; prints their ids."""

import os
import sys

import django


def add_deposits(count, account):
    from polaris.models import Asset, Transaction

    usdc, _ = Asset.objects.get_or_create(
        code="USDC",
        issuer=os.environ["USDC_ISSUER"],
        defaults={
            "distribution_seed": os.environ["DISTRIBUTION_SEED"],
            "sep24_enabled": True,
        },
    )
    for _ in range(count):
        deposit = Transaction.objects.create(
            asset=usdc,
            protocol=Transaction.PROTOCOL.sep24,
            kind=Transaction.KIND.deposit,
            status=Transaction.STATUS.pending_user_transfer_start,
            stellar_account=account,
            to_address=account,
            amount_in=1,
            amount_fee=0,
            amount_out=1,
        )
        print(deposit.id)


if __name__ == "__main__":
    django.setup()
    add_deposits(int(sys.argv[1]), sys.argv[2])
