"""One call of the webhook, signed as Standard Webhooks says."""

import base64
import hmac
import time

import httpx

from rip_workers.base.errors import ServiceError


def call(client: httpx.Client, url: str, key: bytes, *, message_id: str, body: bytes) -> None:
    """Posts one event. Raises ServiceError unless the response is a 2xx. A redirect is not followed."""
    now = str(int(time.time()))
    signature = base64.b64encode(hmac.digest(key, f"{message_id}.{now}.".encode() + body, "sha256")).decode()
    headers = {"webhook-id": message_id, "webhook-timestamp": now, "webhook-signature": f"v1,{signature}"}
    try:
        with client.stream("POST", url, content=body, headers=headers | {"content-type": "application/json"}) as answer:
            if not answer.is_success:
                raise ServiceError(f"the webhook answers with status {answer.status_code}")
    except httpx.HTTPError as error:
        raise ServiceError(f"the webhook does not answer ({type(error).__name__})") from None
