title: LdapServer
description: >-
  An LDAP directory against which the selected nodes check logins. A node asks it only for names that no local User has.
x-edgewright:
  plural: ldapservers
  shortNames: [ldap]
  printerColumns:
    - { name: Host, type: string, jsonPath: .spec.hostname }
    - { name: Order, type: integer, jsonPath: .spec.order }
  reasons:
    Unreachable: >-
      The node cannot connect to the server, or the TLS handshake fails. Logins are tried on the next LdapServer.
    BindFailed: The server rejects `bindDN` and its password.
    SearchFailed: The server refuses the search, or `searchFilter` is not a valid LDAP filter.
    InsecureConnection: Passwords are sent without TLS, or to a server whose certificate is not verified.
required: [spec]
properties:
  spec:
    description: The address of the LDAP server, how to find users in it, and which roles they get.
    type: object
    required: [hostname]
    properties:
      hostname:
        type: string
        pattern: '^[A-Za-z0-9_.:-]+$'
        maxLength: 253
        description: The host name or IP address of the LDAP server.
      port:
        type: integer
        minimum: 1
        maximum: 65535
        description: The TCP port of the LDAP server. The default is 389, or 636 for LDAPS.
      order:
        type: integer
        format: int32
        default: 0
        description: >-
          The position of this server among a node's LdapServers. A server with a lower number is asked first.
      timeout:
        $ref: 'common.yaml#/$defs/duration'
        default: 10s
        description: The timeout for connecting to the server, and for each request to it.
      security:
        description: The TLS settings for the connection to the server.
        type: object
        default: {}
        properties:
          tlsEnabled:
            type: boolean
            default: true
            description: Whether the connection uses TLS. Without TLS, passwords are sent as plain text.
          useStartTls:
            type: boolean
            default: true
            description: Whether the connection uses StartTLS. Set it to false to use LDAPS.
          trustStore:
            type: string
            default: ldap
            description: >-
              The name of a Secret or ConfigMap with the trusted certificates and revocation lists, in PEM. With an
              empty name, the server's certificate is not verified.
          cipherList:
            type: string
            default: NORMAL:-VERS-TLS1.0:-VERS-TLS1.1:-VERS-DTLS1.0:-SHA1:-SIGN-RSA-SHA1:-SIGN-ECDSA-SHA1:-RSA
            description: >-
              The allowed TLS versions and ciphers, as a GnuTLS priority string. It must be `NORMAL`, followed by any of
              the removals in the default value.
      search:
        description: >-
          How the node finds a user's entry in the directory. Leave it out for a direct bind, where `login.bindDN`
          contains `$$USER$$`.
        type: object
        required: [baseDN, searchFilter]
        properties:
          baseDN:
            type: string
            description: The DN under which the node searches for users, such as `dc=example,dc=org`.
          searchFilter:
            type: string
            description: >-
              The LDAP filter that finds a user's entry. Write `$$USER$$` for the login name, such as `(uid=$$USER$$)`.
      login:
        description: >-
          The account with which the node searches the directory. Without this field, it searches anonymously.
        type: object
        required: [bindDN]
        properties:
          bindDN:
            type: string
            description: >-
              The DN that the node binds as, such as `cn=reader,dc=example,dc=org`. If it contains `$$USER$$`, the node
              binds directly as the user who logs in, and does not search.
          bindPasswordSecretRef:
            $ref: 'common.yaml#/$defs/keyRef'
            description: >-
              The Secret and the key that hold the password of `bindDN`. It is required, except for a direct bind.
      groupAttributes:
        type: array
        items: { type: string }
        default: [memberOf]
        description: The attributes of a user's entry that list the user's groups.
      groupMappings:
        description: >-
          The roles that the members of each LDAP group get. A user who is in none of these groups can log in, but has
          no role.
        type: array
        items:
          type: object
          required: [ldapGroup, localRole]
          properties:
            ldapGroup:
              type: string
              description: The DN of the LDAP group, such as `cn=operators,dc=example,dc=org`.
            localRole:
              type: string
              description: The role that the members of the group get, such as `EHmiChanger`.
      tokenLifetime:
        $ref: 'common.yaml#/$defs/duration'
        default: 8h
        description: How long a login token stays valid for a user of this directory, such as `12h`.
