/** A webhook refused, or did not answer. */
export class WebhookError extends Error {}
