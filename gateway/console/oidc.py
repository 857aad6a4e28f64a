"""Single sign-on by OpenID Connect: the authorization code flow, with PKCE."""

import hmac
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import httpx
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.requests_client import OAuth2Session
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet

from domain.errors import Unauthorized, Unavailable
from gateway.site.settings import Settings

ANSWER_SECONDS = 3
CLOCK_SECONDS = 120
ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512")


def authorization_url(settings: Settings, return_to: str, cookie: str) -> str:
    """Nothing is stored: the attempt's secrets are derived from the browser's cookie, so any machine can finish it."""
    attempt = secrets.token_hex(16)
    with _talking_to_provider(settings, return_to) as (client, provider):
        url, _ = client.create_authorization_url(
            provider["authorization_endpoint"],
            state=f"{attempt}.{_derived(cookie, 'state', attempt)}",
            code_verifier=_derived(cookie, "verifier", attempt),
            nonce=_derived(cookie, "nonce", attempt),
        )
    return str(url)


def identified_name(settings: Settings, return_to: str, cookie: str, answer: Mapping[str, str]) -> str:
    attempt, _, proof = answer.get("state", "").partition(".")
    if not (hmac.compare_digest(proof.encode(), _derived(cookie, "state", attempt).encode()) and answer.get("code")):
        raise Unauthorized("The sign-in was refused, or was begun in another browser. Try again.")
    with _talking_to_provider(settings, return_to) as (client, provider):
        verifier = _derived(cookie, "verifier", attempt)
        tokens = client.fetch_token(provider["token_endpoint"], code=answer["code"], code_verifier=verifier)
        token = jwt.decode(tokens["id_token"], KeySet.import_key_set(_fetch(provider["jwks_uri"])), ALGORITHMS)
        required = {"iss": {"values": [provider["issuer"]]}, "aud": {"values": [settings.oidc_client_id]}}
        context = {"nonce": _derived(cookie, "nonce", attempt), "client_id": settings.oidc_client_id}
        claims = CodeIDToken(token.claims, token.header, required, context)
        claims.validate(leeway=CLOCK_SECONDS)
    is_unverified = settings.oidc_claim == "email" and claims.get("email_verified") in (False, "false")
    if is_unverified or not claims.get(settings.oidc_claim):
        raise Unauthorized("The provider did not vouch for your {claim}.", claim=settings.oidc_claim)
    return str(claims[settings.oidc_claim]).lower()


@contextmanager
def _talking_to_provider(settings: Settings, return_to: str) -> Iterator[tuple[Any, dict[str, Any]]]:
    secret = settings.oidc_client_secret and settings.oidc_client_secret.get_secret_value()
    options = {"code_challenge_method": "S256", "default_timeout": ANSWER_SECONDS, "redirect_uri": return_to}
    try:
        provider = _fetch(f"{settings.oidc_issuer}/.well-known/openid-configuration")
        if str(provider["issuer"]).rstrip("/") != settings.oidc_issuer:
            raise ValueError("another issuer")
        with OAuth2Session(settings.oidc_client_id, secret, scope="openid email profile", **options) as client:
            yield client, provider
    except (AuthlibBaseError, JoseError) as error:
        raise Unauthorized("The provider's answer was not accepted ({cause}). Try again.", cause=error.error) from None
    except (httpx.HTTPError, OSError, ValueError, LookupError, TypeError):
        raise Unavailable("The identity provider does not answer as it should. Sign in with your password.") from None


def _fetch(url: str) -> Any:
    return httpx.get(url, timeout=ANSWER_SECONDS).raise_for_status().json()


def _derived(cookie: str, purpose: str, attempt: str) -> str:
    return hmac.digest(cookie.encode(errors="replace"), f"oidc {purpose} {attempt}".encode(), "sha256").hex()
