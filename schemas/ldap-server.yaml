title: LdapServer
description: A directory that logins are checked against, after the local users.
x-edgewright:
  plural: ldapservers
  shortNames: [ldap]
  printerColumns:
    - { name: Host, type: string, jsonPath: .spec.hostname }
    - { name: Order, type: integer, jsonPath: .spec.order }
  reasons:
    Unreachable: The node cannot connect, or TLS fails. Logins go on to the next source.
    BindFailed: The server refuses `bindDN` and its password.
    SearchFailed: The server refuses the search, or `searchFilter` is no LDAP filter.
    InsecureConnection: Passwords travel without TLS, or to a server that is not verified.
required: [spec]
properties:
  spec:
    description: The server, and how users are found in it.
    type: object
    required: [hostname]
    properties:
      hostname: { type: string, pattern: '^[A-Za-z0-9_.:-]+$', maxLength: 253, description: Its name or address. }
      port: { type: integer, minimum: 1, maximum: 65535, description: 'Without it 389, or 636 for direct TLS.' }
      order: { type: integer, format: int32, default: 0, description: Lower ones are asked first. }
      timeout: { $ref: 'common.yaml#/$defs/duration', default: 10s, description: For connecting and for each request. }
      security:
        description: TLS.
        type: object
        default: {}
        properties:
          tlsEnabled: { type: boolean, default: true, description: Whether TLS is used. }
          useStartTls: { type: boolean, default: true, description: StartTLS; otherwise LDAPS. }
          trustStore:
            type: string
            default: ldap
            description: A Secret or ConfigMap of certificates and revocation lists in PEM. An empty name skips verification.
          cipherList:
            type: string
            default: NORMAL:-VERS-TLS1.0:-VERS-TLS1.1:-VERS-DTLS1.0:-SHA1:-SIGN-RSA-SHA1:-SIGN-ECDSA-SHA1:-RSA
            description: A GnuTLS priority string, made of `NORMAL` and any of the removals in the default.
      search:
        description: Finds the user's entry. Not needed for a direct bind.
        type: object
        required: [baseDN, searchFilter]
        properties:
          baseDN: { type: string, description: Where the search begins. }
          searchFilter: { type: string, description: 'With `$$USER$$` for the login name, such as `(uid=$$USER$$)`.' }
      login:
        description: Whom the search is made as. Without it, nobody.
        type: object
        required: [bindDN]
        properties:
          bindDN:
            { type: string, description: 'With `$$USER$$` in it, the user binds directly and there is no search.' }
          bindPasswordSecretRef: { $ref: 'common.yaml#/$defs/keyRef', description: The password of `bindDN`. }
      groupAttributes:
        {
          type: array,
          items: { type: string },
          default: [memberOf],
          description: The attributes of a user that name its groups.,
        }
      groupMappings:
        description: The roles that groups give.
        type: array
        items:
          type: object
          required: [ldapGroup, localRole]
          properties:
            ldapGroup: { type: string, description: The DN of a group. }
            localRole: { type: string, description: A role. }
      tokenLifetime: { $ref: 'common.yaml#/$defs/duration', default: 8h, description: How long a login lasts. }
