properties:
  status:
    properties:
      attention:
        description: >-
          Lost devices and active alarms; absent while there are none. Trouble shows within seconds. Its end shows a few
          seconds late, and up to half a minute late if it keeps coming back.
        type: object
        properties:
          lostDeviceCount: { type: integer, description: How many IoDevices do not answer. }
          lostDevices:
            description: The names of the first 20 of them.
            type: array
            items: { type: string }
          activeAlarms: { type: integer, description: 'How many alarms are active, acknowledged or not.' }
