"""Every message and parameter of LLRP 1.0.1, and the Impinj extensions that the reader has.

A row is a type number and a layout. `Name:u16` is a field, and `_6` is reserved bits. `u16v` is a
counted array, `u1v` counts bits, and `rest` is all the bytes left. A bare name is a parameter, or
one of `CHOICES`, with `?`, `*` or `+` as in a regular expression.
"""

from typing import Final

IMPINJ: Final = 25882
CUSTOM: Final = 1023

Table = dict[str, tuple[int, str]]

MESSAGES: Final[Table] = {
    "GET_READER_CAPABILITIES": (1, "RequestedData:u8 ImpinjRequestedData* Custom*"),
    "GET_READER_CAPABILITIES_RESPONSE": (
        11,
        "LLRPStatus GeneralDeviceCapabilities? LLRPCapabilities? RegulatoryCapabilities?"
        " C1G2LLRPCapabilities? Custom*",
    ),
    "GET_READER_CONFIG": (
        2,
        "AntennaID:u16 RequestedData:u8 GPIPortNum:u16 GPOPortNum:u16 ImpinjRequestedData* Custom*",
    ),
    "GET_READER_CONFIG_RESPONSE": (
        12,
        "LLRPStatus Identification? AntennaProperties* AntennaConfiguration*"
        " ReaderEventNotificationSpec? ROReportSpec? AccessReportSpec? LLRPConfigurationStateValue?"
        " KeepaliveSpec? GPIPortCurrentState* GPOWriteData* EventsAndReports? Custom*",
    ),
    "SET_READER_CONFIG": (
        3,
        "ResetToFactoryDefault:u1 _7 ReaderEventNotificationSpec? AntennaProperties*"
        " AntennaConfiguration* ROReportSpec? AccessReportSpec? KeepaliveSpec? GPOWriteData*"
        " GPIPortCurrentState* EventsAndReports? Custom*",
    ),
    "SET_READER_CONFIG_RESPONSE": (13, "LLRPStatus"),
    "CLOSE_CONNECTION": (14, ""),
    "CLOSE_CONNECTION_RESPONSE": (4, "LLRPStatus"),
    "ADD_ROSPEC": (20, "ROSpec"),
    "DELETE_ROSPEC": (21, "ROSpecID:u32"),
    "START_ROSPEC": (22, "ROSpecID:u32"),
    "STOP_ROSPEC": (23, "ROSpecID:u32"),
    "ENABLE_ROSPEC": (24, "ROSpecID:u32"),
    "DISABLE_ROSPEC": (25, "ROSpecID:u32"),
    "GET_ROSPECS": (26, ""),
    "ADD_ROSPEC_RESPONSE": (30, "LLRPStatus"),
    "DELETE_ROSPEC_RESPONSE": (31, "LLRPStatus"),
    "START_ROSPEC_RESPONSE": (32, "LLRPStatus"),
    "STOP_ROSPEC_RESPONSE": (33, "LLRPStatus"),
    "ENABLE_ROSPEC_RESPONSE": (34, "LLRPStatus"),
    "DISABLE_ROSPEC_RESPONSE": (35, "LLRPStatus"),
    "GET_ROSPECS_RESPONSE": (36, "LLRPStatus ROSpec*"),
    "ADD_ACCESSSPEC": (40, "AccessSpec"),
    "DELETE_ACCESSSPEC": (41, "AccessSpecID:u32"),
    "ENABLE_ACCESSSPEC": (42, "AccessSpecID:u32"),
    "DISABLE_ACCESSSPEC": (43, "AccessSpecID:u32"),
    "GET_ACCESSSPECS": (44, ""),
    "ADD_ACCESSSPEC_RESPONSE": (50, "LLRPStatus"),
    "DELETE_ACCESSSPEC_RESPONSE": (51, "LLRPStatus"),
    "ENABLE_ACCESSSPEC_RESPONSE": (52, "LLRPStatus"),
    "DISABLE_ACCESSSPEC_RESPONSE": (53, "LLRPStatus"),
    "GET_ACCESSSPECS_RESPONSE": (54, "LLRPStatus AccessSpec*"),
    "GET_REPORT": (60, ""),
    "RO_ACCESS_REPORT": (61, "TagReportData* RFSurveyReportData* Custom*"),
    "KEEPALIVE": (62, ""),
    "READER_EVENT_NOTIFICATION": (63, "ReaderEventNotificationData"),
    "ENABLE_EVENTS_AND_REPORTS": (64, ""),
    "KEEPALIVE_ACK": (72, ""),
    "ERROR_MESSAGE": (100, "LLRPStatus"),
    "CUSTOM_MESSAGE": (CUSTOM, "VendorIdentifier:u32 MessageSubtype:u8 Data:rest"),
}

_AT = "OpSpecID:u16 AccessPassword:u32 MB:u2 _6 WordPointer:u16"
_RESULT = "Result:u8 OpSpecID:u16"

PARAMETERS: Final[Table] = {
    # TV
    "AntennaID": (1, "AntennaID:u16"),
    "FirstSeenTimestampUTC": (2, "Microseconds:u64"),
    "FirstSeenTimestampUptime": (3, "Microseconds:u64"),
    "LastSeenTimestampUTC": (4, "Microseconds:u64"),
    "LastSeenTimestampUptime": (5, "Microseconds:u64"),
    "PeakRSSI": (6, "PeakRSSI:s8"),
    "ChannelIndex": (7, "ChannelIndex:u16"),
    "TagSeenCount": (8, "TagCount:u16"),
    "ROSpecID": (9, "ROSpecID:u32"),
    "InventoryParameterSpecID": (10, "InventoryParameterSpecID:u16"),
    "C1G2_CRC": (11, "CRC:u16"),
    "C1G2_PC": (12, "PC_Bits:u16"),
    "EPC_96": (13, "EPC:u96"),
    "SpecIndex": (14, "SpecIndex:u16"),
    "AccessSpecID": (16, "AccessSpecID:u32"),
    "OpSpecID": (17, "OpSpecID:u16"),
    "C1G2SingulationDetails": (18, "NumCollisionSlots:u16 NumEmptySlots:u16"),
    # General
    "UTCTimestamp": (128, "Microseconds:u64"),
    "Uptime": (129, "Microseconds:u64"),
    "LLRPStatus": (287, "StatusCode:u16 ErrorDescription:utf8v FieldError? ParameterError?"),
    "FieldError": (288, "FieldNum:u16 ErrorCode:u16"),
    "ParameterError": (289, "ParameterType:u16 ErrorCode:u16 FieldError? ParameterError?"),
    "Custom": (CUSTOM, "VendorIdentifier:u32 ParameterSubtype:u32 Data:rest"),
    # Capabilities
    "GeneralDeviceCapabilities": (
        137,
        "MaxNumberOfAntennaSupported:u16 CanSetAntennaProperties:u1 HasUTCClockCapability:u1 _14"
        " DeviceManufacturerName:u32 ModelName:u32 ReaderFirmwareVersion:utf8v"
        " ReceiveSensitivityTableEntry+ PerAntennaReceiveSensitivityRange* GPIOCapabilities"
        " PerAntennaAirProtocol+",
    ),
    "ReceiveSensitivityTableEntry": (139, "Index:u16 ReceiveSensitivityValue:s16"),
    "PerAntennaAirProtocol": (140, "AntennaID:u16 ProtocolID:u8v"),
    "GPIOCapabilities": (141, "NumGPIs:u16 NumGPOs:u16"),
    "LLRPCapabilities": (
        142,
        "CanDoRFSurvey:u1 CanReportBufferFillWarning:u1 SupportsClientRequestOpSpec:u1"
        " CanDoTagInventoryStateAwareSingulation:u1 SupportsEventAndReportHolding:u1 _3"
        " MaxNumPriorityLevelsSupported:u8 ClientRequestOpSpecTimeout:u16 MaxNumROSpecs:u32"
        " MaxNumSpecsPerROSpec:u32 MaxNumInventoryParameterSpecsPerAISpec:u32"
        " MaxNumAccessSpecs:u32 MaxNumOpSpecsPerAccessSpec:u32",
    ),
    "RegulatoryCapabilities": (
        143,
        "CountryCode:u16 CommunicationsStandard:u16 UHFBandCapabilities? Custom*",
    ),
    "UHFBandCapabilities": (
        144,
        "TransmitPowerLevelTableEntry+ FrequencyInformation C1G2UHFRFModeTable+",
    ),
    "TransmitPowerLevelTableEntry": (145, "Index:u16 TransmitPowerValue:s16"),
    "FrequencyInformation": (146, "Hopping:u1 _7 FrequencyHopTable* FixedFrequencyTable?"),
    "FrequencyHopTable": (147, "HopTableID:u8 _8 Frequency:u32v"),
    "FixedFrequencyTable": (148, "Frequency:u32v"),
    "PerAntennaReceiveSensitivityRange": (
        149,
        "AntennaID:u16 ReceiveSensitivityIndexMin:u16 ReceiveSensitivityIndexMax:u16",
    ),
    "C1G2LLRPCapabilities": (
        327,
        "CanSupportBlockErase:u1 CanSupportBlockWrite:u1 _6 MaxNumSelectFiltersPerQuery:u16",
    ),
    "C1G2UHFRFModeTable": (328, "C1G2UHFRFModeTableEntry+"),
    "C1G2UHFRFModeTableEntry": (
        329,
        "ModeIdentifier:u32 DRValue:u1 EPCHAGTCConformance:u1 _6 MValue:u8"
        " ForwardLinkModulation:u8 SpectralMaskIndicator:u8 BDRValue:u32 PIEValue:u32"
        " MinTariValue:u32 MaxTariValue:u32 StepTariValue:u32",
    ),
    # Reader operation
    "ROSpec": (
        177,
        "ROSpecID:u32 Priority:u8 CurrentState:u8 ROBoundarySpec SpecParameter+ ROReportSpec?",
    ),
    "ROBoundarySpec": (178, "ROSpecStartTrigger ROSpecStopTrigger"),
    "ROSpecStartTrigger": (179, "ROSpecStartTriggerType:u8 PeriodicTriggerValue? GPITriggerValue?"),
    "PeriodicTriggerValue": (180, "Offset:u32 Period:u32 UTCTimestamp?"),
    "GPITriggerValue": (181, "GPIPortNum:u16 GPIEvent:u1 _7 Timeout:u32"),
    "ROSpecStopTrigger": (
        182,
        "ROSpecStopTriggerType:u8 DurationTriggerValue:u32 GPITriggerValue?",
    ),
    "AISpec": (183, "AntennaIDs:u16v AISpecStopTrigger InventoryParameterSpec+ Custom*"),
    "AISpecStopTrigger": (
        184,
        "AISpecStopTriggerType:u8 DurationTrigger:u32 GPITriggerValue? TagObservationTrigger?",
    ),
    "TagObservationTrigger": (
        185,
        "TriggerType:u8 _8 NumberOfTags:u16 NumberOfAttempts:u16 T:u16 Timeout:u32",
    ),
    "InventoryParameterSpec": (
        186,
        "InventoryParameterSpecID:u16 ProtocolID:u8 AntennaConfiguration* Custom*",
    ),
    "RFSurveySpec": (
        187,
        "AntennaID:u16 StartFrequency:u32 EndFrequency:u32 RFSurveySpecStopTrigger Custom*",
    ),
    "RFSurveySpecStopTrigger": (188, "StopTriggerType:u8 DurationPeriod:u32 N:u32"),
    "C1G2InventoryCommand": (
        330,
        "TagInventoryStateAware:u1 _7 C1G2Filter* C1G2RFControl? C1G2SingulationControl?"
        " ImpinjInventorySearchMode? ImpinjFixedFrequencyList? Custom*",
    ),
    "C1G2Filter": (
        331,
        "T:u2 _6 C1G2TagInventoryMask C1G2TagInventoryStateAwareFilterAction?"
        " C1G2TagInventoryStateUnawareFilterAction?",
    ),
    "C1G2TagInventoryMask": (332, "MB:u2 _6 Pointer:u16 TagMask:u1v"),
    "C1G2TagInventoryStateAwareFilterAction": (333, "Target:u8 Action:u8"),
    "C1G2TagInventoryStateUnawareFilterAction": (334, "Action:u8"),
    "C1G2RFControl": (335, "ModeIndex:u16 Tari:u16"),
    "C1G2SingulationControl": (
        336,
        "Session:u2 _6 TagPopulation:u16 TagTransitTime:u32"
        " C1G2TagInventoryStateAwareSingulationAction?",
    ),
    "C1G2TagInventoryStateAwareSingulationAction": (337, "I:u1 S:u1 _6"),
    # Access
    "AccessSpec": (
        207,
        "AccessSpecID:u32 AntennaID:u16 ProtocolID:u8 CurrentState:u1 _7 ROSpecID:u32"
        " AccessSpecStopTrigger AccessCommand AccessReportSpec? Custom*",
    ),
    "AccessSpecStopTrigger": (208, "AccessSpecStopTrigger:u8 OperationCountValue:u16"),
    "AccessCommand": (209, "C1G2TagSpec OpSpec+ Custom*"),
    "C1G2TagSpec": (338, "C1G2TargetTag+"),
    "C1G2TargetTag": (339, "MB:u2 Match:u1 _5 Pointer:u16 TagMask:u1v TagData:u1v"),
    "C1G2Read": (341, f"{_AT} WordCount:u16"),
    "C1G2Write": (342, f"{_AT} WriteData:u16v"),
    "C1G2Kill": (343, "OpSpecID:u16 KillPassword:u32"),
    "C1G2Lock": (344, "OpSpecID:u16 AccessPassword:u32 C1G2LockPayload+"),
    "C1G2LockPayload": (345, "Privilege:u8 DataField:u8"),
    "C1G2BlockErase": (346, f"{_AT} WordCount:u16"),
    "C1G2BlockWrite": (347, f"{_AT} WriteData:u16v"),
    "C1G2ReadOpSpecResult": (349, f"{_RESULT} ReadData:u16v"),
    "C1G2WriteOpSpecResult": (350, f"{_RESULT} NumWordsWritten:u16"),
    "C1G2KillOpSpecResult": (351, _RESULT),
    "C1G2LockOpSpecResult": (352, _RESULT),
    "C1G2BlockEraseOpSpecResult": (353, _RESULT),
    "C1G2BlockWriteOpSpecResult": (354, f"{_RESULT} NumWordsWritten:u16"),
    # Configuration
    "LLRPConfigurationStateValue": (217, "LLRPConfigurationStateValue:u32"),
    "Identification": (218, "IDType:u8 ReaderID:u8v"),
    "GPOWriteData": (219, "GPOPortNumber:u16 GPOData:u1 _7"),
    "KeepaliveSpec": (220, "KeepaliveTriggerType:u8 PeriodicTriggerValue:u32"),
    "AntennaProperties": (221, "AntennaConnected:u1 _7 AntennaID:u16 AntennaGain:s16"),
    "AntennaConfiguration": (222, "AntennaID:u16 RFReceiver? RFTransmitter? C1G2InventoryCommand*"),
    "RFReceiver": (223, "ReceiverSensitivity:u16"),
    "RFTransmitter": (224, "HopTableID:u16 ChannelIndex:u16 TransmitPower:u16"),
    "GPIPortCurrentState": (225, "GPIPortNum:u16 Config:u1 _7 State:u8"),
    "EventsAndReports": (226, "HoldEventsAndReportsUponReconnect:u1 _7"),
    # Reports
    "ROReportSpec": (
        237,
        "ROReportTrigger:u8 N:u16 TagReportContentSelector ImpinjTagReportContentSelector? Custom*",
    ),
    "TagReportContentSelector": (
        238,
        "EnableROSpecID:u1 EnableSpecIndex:u1 EnableInventoryParameterSpecID:u1 EnableAntennaID:u1"
        " EnableChannelIndex:u1 EnablePeakRSSI:u1 EnableFirstSeenTimestamp:u1"
        " EnableLastSeenTimestamp:u1 EnableTagSeenCount:u1 EnableAccessSpecID:u1 _6"
        " C1G2EPCMemorySelector*",
    ),
    "C1G2EPCMemorySelector": (348, "EnableCRC:u1 EnablePCBits:u1 _6"),
    "AccessReportSpec": (239, "AccessReportTrigger:u8"),
    "TagReportData": (
        240,
        "EPCParameter ROSpecID? SpecIndex? InventoryParameterSpecID? AntennaID? PeakRSSI?"
        " ChannelIndex? FirstSeenTimestampUTC? FirstSeenTimestampUptime? LastSeenTimestampUTC?"
        " LastSeenTimestampUptime? TagSeenCount? AirProtocolTagData* AccessSpecID? OpSpecResult*"
        " ImpinjSerializedTID? ImpinjRFPhaseAngle? ImpinjPeakRSSI? ImpinjRFDopplerFrequency?"
        " Custom*",
    ),
    "EPCData": (241, "EPC:u1v"),
    "RFSurveyReportData": (242, "ROSpecID? SpecIndex? FrequencyRSSILevelEntry+ Custom*"),
    "FrequencyRSSILevelEntry": (
        243,
        "Frequency:u32 Bandwidth:u32 AverageRSSI:s8 PeakRSSI:s8 Timestamp",
    ),
    # Events
    "ReaderEventNotificationSpec": (244, "EventNotificationState+"),
    "EventNotificationState": (245, "EventType:u16 NotificationState:u1 _7"),
    "ReaderEventNotificationData": (
        246,
        "Timestamp HoppingEvent? GPIEvent? ROSpecEvent? ReportBufferLevelWarningEvent?"
        " ReportBufferOverflowErrorEvent? ReaderExceptionEvent? RFSurveyEvent? AISpecEvent?"
        " AntennaEvent? ConnectionAttemptEvent? ConnectionCloseEvent? Custom*",
    ),
    "HoppingEvent": (247, "HopTableID:u16 NextChannelIndex:u16"),
    "GPIEvent": (248, "GPIPortNumber:u16 GPIEvent:u1 _7"),
    "ROSpecEvent": (249, "EventType:u8 ROSpecID:u32 PreemptingROSpecID:u32"),
    "ReportBufferLevelWarningEvent": (250, "ReportBufferPercentageFull:u8"),
    "ReportBufferOverflowErrorEvent": (251, ""),
    "ReaderExceptionEvent": (
        252,
        "Message:utf8v ROSpecID? SpecIndex? InventoryParameterSpecID? AntennaID? AccessSpecID?"
        " OpSpecID? Custom*",
    ),
    "RFSurveyEvent": (253, "EventType:u8 ROSpecID:u32 SpecIndex:u16"),
    "AISpecEvent": (254, "EventType:u8 ROSpecID:u32 SpecIndex:u16 C1G2SingulationDetails?"),
    "AntennaEvent": (255, "EventType:u8 AntennaID:u16"),
    "ConnectionAttemptEvent": (256, "Status:u16"),
    "ConnectionCloseEvent": (257, ""),
}

_OPERATIONS = [f"C1G2{op}" for op in ("Read", "Write", "Kill", "Lock", "BlockErase", "BlockWrite")]

CHOICES: Final[dict[str, list[str]]] = {
    "SpecParameter": ["AISpec", "RFSurveySpec", "Custom"],
    "OpSpec": [*_OPERATIONS, "Custom"],
    "OpSpecResult": [*(f"{name}OpSpecResult" for name in _OPERATIONS), "Custom"],
    "EPCParameter": ["EPCData", "EPC_96"],
    "AirProtocolTagData": ["C1G2_PC", "C1G2_CRC"],
    "Timestamp": ["UTCTimestamp", "Uptime"],
}

# These travel as Custom, so their numbers are subtypes.
IMPINJ_MESSAGES: Final[Table] = {
    "IMPINJ_ENABLE_EXTENSIONS": (21, "_32 Custom*"),
    "IMPINJ_ENABLE_EXTENSIONS_RESPONSE": (22, "LLRPStatus Custom*"),
}

IMPINJ_PARAMETERS: Final[Table] = {
    "ImpinjRequestedData": (21, "RequestedData:u32 Custom*"),
    "ImpinjInventorySearchMode": (23, "Mode:u16 Custom*"),
    "ImpinjFixedFrequencyList": (26, "Mode:u16 _16 ChannelList:u16v Custom*"),
    "ImpinjTagReportContentSelector": (
        50,
        "ImpinjEnableSerializedTID? ImpinjEnableRFPhaseAngle? ImpinjEnablePeakRSSI?"
        " ImpinjEnableRFDopplerFrequency? Custom*",
    ),
    "ImpinjEnableSerializedTID": (51, "Mode:u16 Custom*"),
    "ImpinjEnableRFPhaseAngle": (52, "Mode:u16 Custom*"),
    "ImpinjEnablePeakRSSI": (53, "Mode:u16 Custom*"),
    "ImpinjEnableRFDopplerFrequency": (67, "Mode:u16 Custom*"),
    "ImpinjSerializedTID": (55, "TID:u16v Custom*"),
    "ImpinjRFPhaseAngle": (56, "PhaseAngle:u16 Custom*"),
    "ImpinjPeakRSSI": (57, "RSSI:s16 Custom*"),
    "ImpinjRFDopplerFrequency": (68, "DopplerFrequency:s16 Custom*"),
}
