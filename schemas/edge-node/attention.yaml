properties:
  status:
    properties:
      attention:
        description: >-
          The node's lost devices and active alarms. The field is absent while there are none. A problem appears here
          within seconds. It disappears a few seconds after it ends, or up to half a minute after if it keeps recurring.
        type: object
        properties:
          lostDeviceCount: { type: integer, description: The number of IoDevices that do not answer. }
          lostDevices:
            description: The names of the first 20 IoDevices that do not answer.
            type: array
            items: { type: string }
          activeAlarms:
            type: integer
            description: The number of active alarms, whether or not they are acknowledged.
